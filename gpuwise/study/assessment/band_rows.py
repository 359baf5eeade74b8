"""What a result says of each band, and of each thing that is demanded."""

from gpuwise.result.record import BandRow, CheckRow
from gpuwise.study.assessment.maps import Maps
from gpuwise.study.resolve.thresholds import describe_threshold
from gpuwise.study.study import Study


def band_rows(study: Study, maps: Maps) -> list[BandRow]:
    """Each band's threshold, channels, powers and coverage."""
    demands = study.goal.demands
    is_cellular = study.environment.is_cellular
    return [
        BandRow(
            name=radio.name,
            frequency=radio.frequency,
            bandwidth=radio.bandwidth,
            threshold_dbm=radio.threshold_dbm,
            rsrp_dbm=radio.threshold_dbm - radio.rsrp_offset_db if is_cellular or radio.is_rsrp else None,
            is_rsrp=radio.is_rsrp,
            level=describe_threshold(radio, with_rsrp=is_cellular),
            channel_set=list(radio.channels),
            channels=[radio.channels[index] for index in channels],
            powers_dbm=[round(station.power_dbm + band.power_offset_db, 6) for station in maps.stations],
            coverage=demands.share(received.max(axis=0) >= radio.threshold_dbm),
        )
        for radio, band, received, channels in zip(
            study.bands, demands.bands, maps.received_dbm, maps.evaluation.channels, strict=True
        )
    ]


def check_rows(study: Study, maps: Maps) -> list[CheckRow]:
    """The share of the receivers that meet each demand."""
    demands = study.goal.demands
    return [CheckRow(name=name, share=demands.share(~lacking)) for name, lacking in maps.evaluation.failures.items()]
