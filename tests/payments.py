"""A made-up payments company: customers who pay merchants and each other, and the devices that they use."""

import random
from datetime import date, timedelta

FIRST = "Ada Bo Cy Dana Emil Fay Gus Hal Ida Jon Kai Lea Max Nia Oli Pia Rui Sam Tea Uma".split()  # noqa: SIM905
SYLLABLES = ["ka", "lo", "mer", "nis", "por", "ras", "sul", "tan", "vik", "wen"]
TOWNS = ["Oslo", "Bonn", "Lyon", "Cork", "Gent", "Pisa"]
PRICES = {"coffee": 4, "food": 30, "travel": 400}
QUERY = "MATCH (a:Customer)-[p:PAID]->(b) RETURN a AS source, b AS target, sum(p.amount) AS total, 'PAID' AS type"
CONTEXT = "MATCH (c:Customer) OPTIONAL MATCH (c)-[u:USES]->(:Device) RETURN c, u"


def customers(count, seed=0):
    draw, made = random.Random(seed), []
    for number in range(count):
        name = f"{draw.choice(FIRST)} {''.join(draw.sample(SYLLABLES, 3)).title()}"
        made.append(
            {
                "id": 700_000 + 37 * number,
                "name": name,
                "email": f"{name.replace(' ', '.').lower()}{number}@example.org",
                "town": draw.choice(TOWNS),
                "born": date(1950, 1, 1) + timedelta(draw.randrange(18_000)),
                "flagged": number % 25 == 3,
            }
        )
    return made


def load_payments(db, count=150, shops=12, seed=0):
    """The last tenth of the customers pay nobody. Customers 0 and 1 share a device, and every device has one maker."""
    draw, people = random.Random(seed), customers(count, seed)
    merchants = [{"id": 900_000 + 41 * shop, "category": [*PRICES][shop % 3]} for shop in range(shops)]
    payers, payments = people[: count - count // 10], []
    for payer in payers:
        payees = [*draw.sample(merchants, draw.randint(1, 4)), *draw.sample(payers, draw.randint(0, 3))]
        for payee in (each for each in payees if each is not payer):
            for _ in range(draw.randint(1, 3)):
                amount = round(PRICES.get(payee.get("category"), 25) * draw.lognormvariate(0, 0.5), 2)
                payments.append([payer["id"], payee["id"], amount, date(2025, 1, 1) + timedelta(draw.randrange(365))])
    db.rows("CREATE CONSTRAINT FOR (c:Customer) REQUIRE c.email IS UNIQUE")
    db.rows("UNWIND $rows AS row CREATE (c:Customer) SET c = row", rows=people)
    db.rows("UNWIND $rows AS row CREATE (m:Merchant) SET m = row", rows=merchants)
    ids = dict(db.rows("MATCH (n) RETURN n.id, elementId(n)"))
    for first in range(0, len(payments), 2000):
        db.rows(
            "UNWIND $rows AS row MATCH (a) WHERE elementId(a) = row[0] MATCH (b) WHERE elementId(b) = row[1] "
            "CREATE (a)-[:PAID {amount: row[2], at: row[3]}]->(b)",
            rows=[[ids[payer], ids[payee], *rest] for payer, payee, *rest in payments[first : first + 2000]],
        )
    db.rows("CREATE (m:Maker) WITH m MATCH (c:Customer) CREATE (c)-[:USES]->(:Device)-[:MADE_BY]->(m)")
    db.rows(
        "MATCH (a:Customer {id: $a}), (b:Customer {id: $b}) CREATE (a)-[:USES]->(:Device)<-[:USES]-(b)",
        a=people[0]["id"],
        b=people[1]["id"],
    )
    return people
