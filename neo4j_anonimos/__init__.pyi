# The public API. Type checkers read this, and lazy_loader does when the package is imported.

from .api.database import advise_database as advise_database
from .api.database import audit_database as audit_database
from .api.database import publish as publish
from .api.database import verify_database as verify_database
from .api.files import advise_file as advise_file
from .api.files import anonymize_file as anonymize_file
from .api.files import audit_file as audit_file
from .api.files import verify_file as verify_file
from .api.in_memory import Anonymized as Anonymized
from .api.in_memory import advise as advise
from .api.in_memory import anonymize as anonymize
from .api.in_memory import audit as audit
from .api.in_memory import verify as verify
from .api.job_files.forgetting import forget as forget
from .api.job_files.health import status as status
from .api.job_files.lookup import lookup as lookup
from .api.job_files.results import JobStatus as JobStatus
from .api.job_files.results import Lookup as Lookup
from .api.job_files.results import Run as Run
from .api.job_files.results import Status as Status
from .api.job_files.running import run as run
from .ends.database.erasures.result import Erasure as Erasure
from .ends.database.settings import Output as Output
from .ends.database.settings import Selection as Selection
from .ends.files.layout import Layout as Layout
from .errors import AnonimosError as AnonimosError
from .errors import DatabaseError as DatabaseError
from .errors import ExposureError as ExposureError
from .errors import InputError as InputError
from .errors import NoSolutionError as NoSolutionError
from .errors import VerificationError as VerificationError
from .pipeline.options import Options as Options
from .pipeline.results import Advice as Advice
from .pipeline.results import Summary as Summary
from .pipeline.results import Verification as Verification
from .privacy.auditing.findings import Audit as Audit

__version__: str
