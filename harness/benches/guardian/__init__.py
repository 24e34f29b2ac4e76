"""A second process that makes the bench safe when its run dies or stops answering.

The run writes to the guardian's standard input: first a pickled `Briefing`, and then a line
several times a second. The guardian answers with one line when it is ready, and one if it acts.
"""
