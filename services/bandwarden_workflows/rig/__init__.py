"""Measuring a plan: joins the analyser drivers with the EMC engine. `acquiring` is the way in."""
