"""What the free-form engines share: from one formula per unit to equations that meet the load."""
