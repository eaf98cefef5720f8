"""What users see: `report/` makes pages, `notebook/` cells, and `study_plots` the studies' figures.

They share `words` for figures and sentences, `tables` for rows, and `plotting` for Matplotlib.
"""
