"""The Compare page: kept plans side by side."""

from drbp.ui._state import start_page
from drbp.ui.analysis._compare import show_compare_page

start_page("Compare")
show_compare_page()
