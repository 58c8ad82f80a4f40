"""Measuring a land mobile radio: with an analyser, generators, a turntable, a mast and the operator's hands."""

from bandwarden_workflows.rig.land_mobile.procedure import LandMobileProcedure as PROCEDURE

__all__ = ["PROCEDURE"]
