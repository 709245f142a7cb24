"""The test gas: its properties, shock relations and heat transfer to the tube's walls."""
