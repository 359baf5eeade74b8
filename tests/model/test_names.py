"""What names say in each language, and what the names of buildings don't."""

import unicodedata

import pytest
import trimesh

from gpuwise import Tracer, load_scene
from gpuwise.model.languages import LANGUAGES
from gpuwise.model.vocabulary import ELEMENTS, MATERIALS, element_in, material_in
from tests.support import models
from tests.support.models import box, level

MATERIAL_NAMES = {
    "concrete": "Hormigón armado, Betão, Concreto, Calcestruzzo, Gewapend beton, Железобетон, 钢筋混凝土, "
    "鋼筋混凝土, 鉄筋コンクリート, ｺﾝｸﾘｰﾄ, \\X2\\041104350442043E043D\\X0\\",
    "plasterboard": "Placa de yeso, Gesso acartonado, Cartongesso, Gipsplaat, ГКЛ, 石膏板, せっこうボード",
    "brick": "Ladrillo, Tijolo cerâmico, Mattoni, Kalkzandsteen, Кирпич керамический, 红砖, 紅磚, レンガ",
    "glass": "Vidrio, Vidro, Vetro, Beglazing, Стеклопакет, 钢化玻璃, ｶﾞﾗｽ",
    "wood": "Madera, Madeira, Legno, TIMBER/HOUT, Hout, Дерево, Деревянный пол, 木材, 實木, 集成材",
    "metal": "Acero, Aço, Acciaio, Staal, Сталь, 不锈钢, 鋁, ステンレス",
    "vacuum": "Lana de vidrio, Lã de vidro, Lana di roccia, Glaswol, Стекловата, 玻璃棉, グラスウール",
    "marble": "瓷砖, Плитка, タイル",
    None: "without, throughout, Хрусталь, Остальное, Прокладка, Материал по умолчанию, Maria, taco, スタイル, 树木",
}
ELEMENT_NAMES = {
    "structure": "Muro básico, Parede, Parete, Buitenmuur, Стена, 外墙, 牆, 壁, Stair wall, Floor beam",
    "door": "Puerta, Porta, Voordeur, Дверной блок, 防火门, 門, ドア",
    "window": "Ventana, Muro cortina, Janela, Finestra, Raam, Окно, 窗, 幕墙, 窓, カーテンウォール",
    "roof": "Cubierta, Telhado, Tetto, Dak, Крыша, 屋顶, 屋頂, 屋根",
    "floor": "IfcSlab FLOOR, Forjado, Laje, Solaio, Vloer, Перекрытие, 楼板, 床",
    "stair": "IfcStairFlight, Escalera, Escada, Scala, Trap, Лестница, 樓梯, 階段",
    "ramp": "IfcRampFlight, Rampa, Hellingbaan, Пандус, 汽车坡道, スロープ",
    "column": "IfcColumn, Pilar, Coluna, Pilastro, Kolom, Колонна, 柱",
    "partition": "Tabique, Divisória, Tramezzo, Scheidingswand, Перегородка, 隔墙, 間仕切壁, パーティション",
    "rack": "Pallet rack, Racking, Estantería de palets, Portapallet, Palletstelling, Стеллаж паллетный, "
    "托盘货架, パレットラック",
    "shelf": "Estantería, Prateleira, Scaffale, Boekenkast, Стеллаж, 書架, 本棚",
    "terrain": "Terreno, Maaiveld, Рельеф, 地形",
    "clutter": "Silla, Cadeira, Sedia, Stoel, Стол, 双人床, デスク, Bike rack, CoatRack, Espacio 1, Помещение 2",
    None: "prepared, Dakota, Portal, Instelling, Trampoline, Tracking, Стенд, Крышка, Полимер, Столб, Дерево, "
    "部门, 树脂, ブラック, トラック, アウトドア, ウォールナット",
}


SHORT_WORDS_IN_NAMES = {
    None: "Oakland, OAKLAND-A-WALL, Glasgow, Glastonbury, Woodbridge, Woodstock, Brickell, Steele, Stonehaven, "
    "Woolwich, Hollywood, Gladstone, Douglas, Birchall, Beecham, Maplewell, Slater, Copperfield, "
    "Timberlake, Steinway, Eisenhower, Holzminden, Buchenwald, Lufthansa, Boise, Elaine, Plumber, Lawndale",
    "wood": "Oak_floor, OakDoor, oakfloor, oak2, Wooden, woodwork, hardwood, darkwood, WOODPANEL, Holzbalken, "
    "Eichenholz, Oakland oak, Douglas timber",
    "glass": "Glastür, glassdoor, Glasfassade, Sicherheitsglas, Glasschiebetür, Glasgow_glass, frostedglass",
    "concrete": "Betonwand, Stahlbeton, Oakland concrete",
    "plywood": "plywood12",
    "brick": "bricks, brickwork, brickwall, redbrick, Woodbridge brick",
    "marble": "sandstone, Limestone, stonework, Natursteinwand, Steinplatte, tiles, tiled",
    "metal": "steelbeam, stainlesssteel, metallic, Métallique, Metálico, Metall, Metallo, Stahlträger, Gusseisen",
}


@pytest.mark.parametrize(
    ("look_up", "table"),
    [(material_in, MATERIAL_NAMES), (material_in, SHORT_WORDS_IN_NAMES), (element_in, ELEMENT_NAMES)],
)
@pytest.mark.parametrize("form", ["NFC", "NFD"])
def test_names_are_known_in_each_language(look_up, table, form):
    expected = {name: meaning for meaning, names in table.items() for name in names.split(", ")}
    assert {name: look_up(unicodedata.normalize(form, name)) for name in expected} == expected


def test_every_sense_has_a_meaning_and_words():
    assert {sense for language in LANGUAGES for sense in language} == MATERIALS.keys() | ELEMENTS.keys()


GROUND = [level(0, (-150, 150), (-150, 150), "")]
FAR_BLOCK = box((90, 90, 0), (120, 120, 15), "")
LOW, HIGH = (-15, -30, 0), (15, 30, 18)


def gain_across(scene):
    assert scene.outdoor
    return Tracer(scene, 3.5e9, 0).path_gain([[-40, 0, 2]], [[40, 0, 2]])[0, 0]


@pytest.fixture
def campus(scene_of):
    """With one other block, it is outdoor only if the named one counts."""
    return lambda name, material="", **more: scene_of(
        Ground=GROUND, Block_A=FAR_BLOCK, **{name: box(LOW, HIGH, material)}, **more
    )


@pytest.mark.parametrize(
    "name",
    [
        *("Space_Sciences_Building", "Glass Hall", "Wood Library", "Car Park", "Window Tower", "Earth Sciences"),
        *("People's Palace", "Oak Tree House", "Furniture Store", "Goldstein", "Topography Institute", "木材研究所"),
    ],
)
def test_a_building_is_the_same_under_any_name(campus, name):
    assert gain_across(campus(name)) == pytest.approx(gain_across(campus("Block_C")), abs=1e-6)


def test_a_material_still_says_what_a_building_is_made_of(campus):
    brick = gain_across(campus("Block_C", "brick"))
    assert abs(brick - gain_across(campus("Block_C"))) > 10
    assert gain_across(campus("Glass Hall", "brick")) == pytest.approx(brick)
    assert gain_across(campus("red_brick_walls.001")) == pytest.approx(brick)


@pytest.mark.parametrize(("name", "material"), [("brick.stl", "brick"), ("Car_Park-itu_wood.ply", "wood")])
def test_a_file_named_for_its_material_is_made_of_it(tmp_path, name, material):
    trimesh.Trimesh(**trimesh.triangles.to_kwargs(models.triangles(box(LOW, HIGH)))).export(tmp_path / name)
    (use,) = load_scene(tmp_path / name, units="m", up="z", outdoor=True).materials
    assert use.material == material


def test_trees_cars_and_people_stay_left_out(campus):
    scenery = {
        "Oak_tree_01": box((-35, -5, 0), (-25, 5, 12), ""),
        "Tree_large": box((20, -3, 0), (26, 3, 9), ""),
        "Car_red": box((28, -1, 0), (32, 1, 2.2), ""),
        "Person_walking": box((35, -0.3, 0), (35.4, 0.3, 2.1), ""),
    }
    assert gain_across(campus("Block_C", **scenery)) == pytest.approx(gain_across(campus("Block_C")), abs=1e-6)


def test_indoors_a_room_volume_stays_left_out(scene_of):
    scene = scene_of(models.rooms(), Space_Kitchen=box((0.1, 0.1, 0), (7.9, 5.9, 3), ""))
    assert not scene.outdoor
    assert [use.name for use in scene.materials if use.material == "ignored"] == ["Space_Kitchen"]
