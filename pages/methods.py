"""The Methods page: the default method beside those of the paper."""

from drbp.ui._state import start_page
from drbp.ui.analysis._methods import show_methods_page

start_page("Methods")
show_methods_page()
