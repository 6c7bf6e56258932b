{% set undirected = both_ways or not follows_arrows %}
// Loads the weighted relationships into Graph Data Science (GDS){{ ", without their direction" if undirected }}. Run it again after a refresh.
CALL gds.graph.drop({{ cypher.graph(both_ways=both_ways) }}, false) YIELD graphName
WITH count(*) AS dropped
MATCH (start)-{{ cypher.relationship }}->(end) WHERE {{ cypher.weight }} IS NOT NULL
WITH gds.graph.project({{ cypher.graph(both_ways=both_ways) }}, start, end, {
{% for output in node_outputs %}
  sourceNodeProperties: { {{- output }}: {{ cypher.output('start', output) -}} },
  targetNodeProperties: { {{- output }}: {{ cypher.output('end', output) -}} },
{% endfor %}
  relationshipProperties: {weight: 1.0 * {{ cypher.weight }}, cost: 1.0 {{ "/" if strength else "*" }} {{ cypher.weight -}} }
}{{ ", {undirectedRelationshipTypes: ['*']}" if undirected }}) AS projection
RETURN projection.nodeCount AS nodes
