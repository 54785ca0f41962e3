"""The fast search for recoveries: route a few trains anew, and let the others' times follow.

`searcher` is the way in. `network` turns a Problem into the arrays of `tables`, and the rest are
numba kernels over those arrays. From the bottom up:

- `journal`, `bookings`, `links`, `timing` and `valuing` keep a schedule of routes and orders;
- `slots`, `paths` and `insertion` route one train through it;
- `construction` builds the first, and `neighbourhood`, `moves` and `annealing` improve it.
"""
