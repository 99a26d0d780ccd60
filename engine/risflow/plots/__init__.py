"""Pictures of results, of recorded ports and of EXIT charts."""
