"""The Choose γ page: how much caution the history calls for."""

from drbp.ui._state import start_page
from drbp.ui.analysis._gamma import show_gamma_page

start_page("Choose γ")
show_gamma_page()
