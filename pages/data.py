"""The Data page: from files or an example to a study that can be solved."""

from drbp.ui._state import start_page
from drbp.ui.data._page import show_data_page

start_page("Data")
show_data_page()
