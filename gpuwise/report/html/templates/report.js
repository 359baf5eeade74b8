"use strict";
const layers = JSON.parse(document.getElementById("layers").textContent);
const NO_RECEIVER = -32768, NO_PATH = -32000;

for (const input of document.querySelectorAll("input[name=layer]"))
  input.addEventListener("change", () => {
    for (const part of document.querySelectorAll("[data-layer]"))
      part.classList.toggle("off", part.dataset.layer !== input.value);
  });
document.getElementById("trail")?.addEventListener("change", (event) =>
  document.body.classList.toggle("no-trail", !event.target.checked));

async function unpack(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Int16Array(await new Response(stream).arrayBuffer());
}

function describe(layer, tenths) {
  if (tenths === NO_RECEIVER || tenths === NO_PATH) return `${layer.title}: no path`;
  if (layer.key === "holes") return layer.labels[tenths / 10];
  if (layer.labels) return `${layer.title}: ${layer.labels[tenths / 10 + 1]}`;
  return `${layer.title}: ${(tenths / 10).toFixed(1)} ${layer.unit}`;
}

for (const map of document.querySelectorAll(".map")) {
  const svg = map.querySelector("svg"), readout = map.querySelector(".readout");
  const { shape: [rows, columns], extent: [low, high], box: [left, top, width, height], values } = JSON.parse(map.querySelector("script").textContent);
  // Labels and markers keep their size on the screen, however small the map is drawn.
  new ResizeObserver(() => svg.style.setProperty("--zoom", 1 / svg.getScreenCTM().a)).observe(svg);
  unpack(values).then((cells) => {
    const show = (event) => {
      const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
      const across = (at.x - left) / width;
      const down = (at.y - top) / height;
      const cell = Math.floor(down * rows) * columns + Math.floor(across * columns);
      const x = low[0] + across * (high[0] - low[0]), y = high[1] - down * (high[1] - low[1]);
      const inside = across >= 0 && across < 1 && down >= 0 && down < 1 && cells[cell] !== NO_RECEIVER;
      const found = inside ? layers.map((layer, i) => describe(layer, cells[i * rows * columns + cell])) : ["no receiver"];
      readout.textContent = [`x ${x.toFixed(1)}, y ${y.toFixed(1)}`, ...found].join(" · ");
    };
    svg.addEventListener("pointermove", show);
    svg.addEventListener("pointerdown", show);
    readout.textContent = "Point at the map to read its values.";
  });
}
