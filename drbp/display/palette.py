"""One colour and one shape per role, for every map and chart.

The hues are Okabe and Ito's, which colour-blind readers can tell apart.
"""

OURS = "#0072b2"
RIVAL = "#d55e00"
CANDIDATE = "#7b8794"
UNSERVED = "#8c8c8c"
REQUIRED = "#009e73"
EXISTING = REQUIRED
CLOSED = "#566371"
REPLY = "#8f2d00"
WORST_CASE = "#cc79a7"
SERIES = (OURS, "#e69f00", REQUIRED, WORST_CASE, "#56b4e9", RIVAL, CANDIDATE)

# A place's colour from each share of its demand upwards, on a light map and on a dark one. More is
# further from the background, so the steps also read in grey.
SHARE_STEPS = (
    (0.0, "#e3b48e", "#7a5a42"),
    (0.05, "#a9d3ee", "#285f8c"),
    (0.15, "#56b4e9", "#2f8fcb"),
    (0.3, OURS, "#7cc7f2"),
    (0.5, "#003f66", "#e0f3ff"),
)

# Each marker's label in the legend, its colour, and its outline in a square from -10 to 10.
_SQUARE = "M-7.5-7.5H7.5V7.5H-7.5Z"
_DIAMOND = "M0-8L8 0L0 8L-8 0Z"
_TRIANGLE = "M0-9L9 7H-9Z"
_CROSS = "M-7-7L7 7M7-7L-7 7"
MARKERS = {
    "open": ("Open", OURS, "M0-11L3.3-4.3L10.6-3.3L5.3 1.9L6.5 9.2L0 5.7L-6.5 9.2L-5.3 1.9"
             "L-10.6-3.3L-3.3-4.3Z"),
    "required": ("Already yours", REQUIRED, _SQUARE),
    "existing": ("Yours today", EXISTING, _SQUARE),
    "closure": ("To close", CLOSED, _SQUARE + _CROSS),
    "candidate": ("Candidate", CANDIDATE, _DIAMOND),
    "closed": ("Forced closed", CANDIDATE, _DIAMOND + _CROSS),
    "rival": ("Rival", RIVAL, _TRIANGLE),
    "rival_candidate": ("Site open to the rival", RIVAL, _TRIANGLE),
    "reply": ("Rival's worst reply", REPLY, "M0 11L11-8H-11Z"),
}  # fmt: skip
