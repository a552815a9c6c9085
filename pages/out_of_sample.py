"""The Out of sample page: how plans fare on demand that they have not seen."""

from drbp.ui._state import start_page
from drbp.ui.analysis._out_of_sample import show_out_of_sample_page

start_page("Out of sample")
show_out_of_sample_page()
