MATCH (a)-{{ cypher.relationship }}->(b) WHERE {{ cypher.weight }} IS NOT NULL
{% if follows_arrows %}
WITH {{ cypher.group('a') }} AS start, {{ cypher.group('b') }} AS end, r
{% else %}
WITH {{ cypher.group('a') }} AS one, {{ cypher.group('b') }} AS other, r
WITH CASE WHEN toString(one) <= toString(other) THEN [one, other] ELSE [other, one] END AS pair, r
WITH pair[0] AS start, pair[1] AS end, r
{% endif %}
RETURN start, end, sum({{ cypher.weight }}) AS total ORDER BY start, end
