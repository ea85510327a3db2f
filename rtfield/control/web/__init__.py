"""The live page. `server` serves it to those whom `access` lets in.

`state` is what the page is told: the `picture` of the outputs, and the `directions` that the sound
comes from. `page.js` draws that, and sends back the same messages as OSC does.
"""
