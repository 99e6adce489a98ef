"""Results as sentences, tables and charts, shared by the terminal, the pages and the reports.

Nothing here imports Streamlit or computes a statistic.
"""
