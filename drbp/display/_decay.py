"""What the decay of Huff's model means, in a sentence and in a small picture."""

from __future__ import annotations

import html

import numpy as np

from drbp._arrays import Floats
from drbp.display import palette
from drbp.display._units import Units
from drbp.study import Study, decay_range

_STEPS = 3
_LEFT, _RIGHT, _TOP, _BOTTOM = 34, 196, 8, 68
_GREY = palette.CANDIDATE


def _step(study: Study) -> float:
    """Under exponential decay, a round distance over which the pull falls to about a third."""
    middle = sum(decay_range(study)) / 2
    return float(f"{1 / middle:.1g}") if middle else 1.0


def _pull(study: Study, decay: float, steps: Floats) -> Floats:
    """Of a store that is this many steps further than another, as a share of that one's."""
    if study.decay_form == "power":
        return (1 + steps) ** -decay
    return np.exp(-decay * _step(study) * steps)


def decay_meaning(study: Study) -> str:
    most, least = (float(_pull(study, decay, np.ones(1))[0]) for decay in decay_range(study))
    shares = " to ".join(dict.fromkeys(_percent(share) for share in (least, most)))
    is_power = study.decay_form == "power"
    further = Units(distance_unit=Units.of(study).distance_unit or "units")
    where = "twice as far" if is_power else f"{further.distance(_step(study))} further"
    return f"A store {where} draws {shares} as much."


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.005 else "under 1%"


def decay_picture(study: Study) -> str:
    """An SVG of the pull against distance, with a band for a range of decay."""
    steps = np.linspace(0, _STEPS, 10 * _STEPS + 1)
    across = _LEFT + (_RIGHT - _LEFT) * steps / _STEPS
    upper, lower = (
        [
            f"{x:.1f},{_BOTTOM - (_BOTTOM - _TOP) * pull:.1f}"
            for x, pull in zip(across, _pull(study, decay, steps), strict=True)
        ]
        for decay in decay_range(study)
    )
    if study.decay_form == "power":
        ticks, title = [f"{step + 1}×" for step in range(_STEPS + 1)], "as far"
    else:
        ticks = [f"{step * _step(study):g}" for step in range(_STEPS + 1)]
        title = f"{Units.of(study).distance_unit} further".strip()
    labels = [
        *((x, _BOTTOM + 13, "middle", tick) for x, tick in zip(across[::10], ticks, strict=True)),
        ((_LEFT + _RIGHT) / 2, _BOTTOM + 26, "middle", title),
        (_LEFT - 4, _TOP + 4, "end", "100%"),
        (_LEFT - 4, (_TOP + _BOTTOM) / 2 + 4, "end", "pull"),
        (_LEFT - 4, _BOTTOM + 2, "end", "0"),
    ]
    texts = "".join(
        f'<text x="{x:g}" y="{y:g}" text-anchor="{anchor}">{html.escape(text)}</text>'
        for x, y, anchor, text in labels
    )
    return (
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 210 98">'
        f'<path d="M{_LEFT} {_TOP}V{_BOTTOM}H{_RIGHT}" fill="none" stroke="{_GREY}"/>'
        f'<polygon points="{" ".join(upper + lower[::-1])}" fill="{palette.OURS}" '
        f'fill-opacity="0.3" stroke="{palette.OURS}" stroke-width="1.6" stroke-linejoin="round"/>'
        f'<g fill="{_GREY}" font-family="sans-serif" font-size="11">{texts}</g></svg>'
    )
