"""The dashboard. Run it with `drbp app` or `streamlit run app.py`."""

from drbp.ui._navigation import run_chosen_page

run_chosen_page()
