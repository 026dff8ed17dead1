"""How counts usually change after their first release. `nowcasts` adds the uncertainty.

Read: triangle.py (the counts by release and age), delays.py (which share comes at which age), expected.py (what is
still to come), and factors.py (the same for all units together).
"""
