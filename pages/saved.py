"""The Saved work page: studies and their named plans."""

from drbp.ui._saved_page import show_saved_page
from drbp.ui._state import start_page

start_page("Saved work")
show_saved_page()
