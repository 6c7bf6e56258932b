// For stewards: a query for --query-file. It returns the relationships, and only reads.
// The selection is public, so a condition on the secret weight tells analysts that it holds.
MATCH (:Person)-[r:TRUSTS]->(:Person)
WHERE r.trust > 0
RETURN r
