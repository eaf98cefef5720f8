"""Banks of surrogates, one per scenario of outages and fuel prices, on one machine or many."""

from symdispatch.banks.bank_file import read_bank
from symdispatch.banks.building import build_bank
from symdispatch.banks.results import Result
from symdispatch.banks.scenarios import Bank, Scenario, outage_bank

__all__ = ["Bank", "Result", "Scenario", "build_bank", "outage_bank", "read_bank"]
