"""The yardstick for the dashboard: one slider, one chart, nothing computed."""

import streamlit as st

value = st.sidebar.select_slider("Value", list(range(1, 41)), 20, key="slider-design-cohort_size")
st.plotly_chart(
    {"data": [{"name": "Formula", "x": [0, 1, 2], "y": [0, value, 3], "mode": "lines"}]}
)
