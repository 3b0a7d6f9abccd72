"""First tables"""

from alembic import op

from dustline.store import schema

revision = "0001"
down_revision = None


def upgrade() -> None:
    schema.metadata().create_all(op.get_bind())
