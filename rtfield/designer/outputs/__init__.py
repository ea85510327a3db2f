"""What a bank feeds: loudspeakers, virtual microphones, Ambisonics or two ears.

`kinds` reads the recipe's key. `loudspeakers` gives driving functions by pressure matching over a
listening `region`, `buses` groups very many, `subwoofers`
takes over their bass, and `binaural` renders through HRTFs.
"""
