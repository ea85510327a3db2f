"""What a bank does to a sound field, measured through its real taps and drawn.

Read `system` first: a bank between its arrays in a free field. `study` measures it against
frequency, and `verdict` and `facts` put that into words. `charts` draws the curves, `maps` the
reproduced field, `recorded_field` a recording's, and `sourcemap` localised sources. `pictures`
saves a figure, and `page` gathers the report into one HTML file.
"""
