// For analysts: what the release keeps. Do not use one that is not complete.
MATCH (release:AnonimosRelease)
RETURN release.property AS property, release.kept AS kept, release.complete AS complete,
       release.published_at AS published_at
