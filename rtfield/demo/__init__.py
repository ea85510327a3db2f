"""The demonstration, in two parts that each fill a `folder`.

`loudspeakers` goes from a recipe to loudspeaker signals and a report. `headphones` takes four
`instruments` through a spherical array to two ears.
"""
