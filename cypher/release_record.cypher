// For analysts: what each release keeps. Do not use one that is not complete.
// If nodes were forgotten, the answers that ran through them do not hold until the next refresh.
MATCH (release:AnonimosRelease)
RETURN release.property AS property, release.kept AS kept, release.complete AS complete,
       release.published_at AS published_at, release.types AS types, coalesce(release.forgotten, 0) AS forgotten
