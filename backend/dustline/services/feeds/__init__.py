"""Feeds: data that arrives by itself from a plant's folders, servers and historians.

`pulling` fetches new files. `staging` merges their rows into those already held, `interpreting`
gives weeks of rows at a time to the reader that uploads use, and `publishing` adds up each plot's
inverters into the park's series. Every step commits its whole result, and can be repeated.
"""
