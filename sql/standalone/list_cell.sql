hash(list_transform(further, lambda e: CASE WHEN abs(e / side) < 1e9 THEN [floor(e / side)] ELSE [e, e] END))
