"""The interface of the releases (commits 2203dd3 and b0ff30a), seen only through the public API and the command line.

Additions pass; removals, renames and reorderings fail. A failure here means that a user's script or deck would
break, so mend the program and leave the tables and the records as they are.
"""
