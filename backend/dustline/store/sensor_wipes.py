"""The days on which irradiance sensors were wiped."""

import datetime as dt

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from dustline.store.base import NEVER_REUSE_IDS, Base, now


class SensorWipe(Base):
    """Like a cleaning, a wipe acts at the start of its local day."""

    __tablename__ = "sensor_wipes"
    __table_args__ = NEVER_REUSE_IDS

    id: Mapped[int] = mapped_column(primary_key=True)
    park_id: Mapped[int] = mapped_column(ForeignKey("parks.id", ondelete="CASCADE"), index=True)
    # Without a plot, it is the sensor that serves the whole park.
    plot_id: Mapped[int | None] = mapped_column(ForeignKey("plots.id", ondelete="CASCADE"))
    date: Mapped[dt.date]
    recorded_by: Mapped[str]
    recorded_at: Mapped[dt.datetime] = mapped_column(default=now)
