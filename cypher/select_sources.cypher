// For stewards: a query for --sources-query, with --param city='Los Angeles'.
MATCH (person:Person {city: $city, field: 'computer science'})
RETURN person
