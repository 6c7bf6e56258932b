"""The methods that find costs which satisfy a model's inequalities."""
