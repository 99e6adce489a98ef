"""Streamlit widgets and page furniture."""
