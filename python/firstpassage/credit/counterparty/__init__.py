from ._risk import CounterpartyRisk, counterparty_call

__all__ = ["CounterpartyRisk", "counterparty_call"]
