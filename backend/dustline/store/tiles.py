"""Arrays shaped (fields, plots, days), kept as compressed tiles that a park's estimates share.

A tile holds one field for 32 plots and 32 days, so one day of all plots (the map) and all days of
one plot (its page) each read only a thin strip. Tiles are never altered, and a park holds each
content once, so saving an array writes only the tiles that no earlier one had.
"""

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from dustline.store.base import NEVER_REUSE_IDS, WIDE_ID, Base


class FieldTile(Base):
    __tablename__ = "field_tiles"
    __table_args__ = NEVER_REUSE_IDS

    id: Mapped[int] = mapped_column(WIDE_ID, primary_key=True)
    park_id: Mapped[int] = mapped_column(ForeignKey("parks.id", ondelete="CASCADE"), index=True)
    digest: Mapped[bytes]
    data: Mapped[bytes]
