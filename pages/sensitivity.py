"""The Sensitivity page: how the plan moves with the assumptions."""

from drbp.ui._state import start_page
from drbp.ui.analysis._sensitivity import show_sensitivity_page

start_page("Sensitivity")
show_sensitivity_page()
