"""The Plan page: which stores to open, and why."""

from drbp.ui._state import start_page
from drbp.ui.plan._page import show_plan_page

start_page("Plan")
show_plan_page()
