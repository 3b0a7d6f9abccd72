"""What a user says about a file, in the one form that commands, pages and jobs share."""

import datetime as dt
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field

from dustline.park_config import Section

if TYPE_CHECKING:
    from dustline.readers.series import SeriesOptions

Text = Annotated[str, Field(max_length=300, pattern=r"^[^\x00]*$")]


class Choices(Section):
    timezone: Text | None = Field(None, description="Default: the park's.")
    mapping: dict[Text, Text] = Field({}, description="Column to 'quantity[:unit]'.")
    plot: Text | None = Field(None, description="The plot that the whole file is of.")
    assign: dict[Text, Text] = Field(
        {}, description="Inverter, or a pattern of names, to plot or to 'ignore'."
    )
    date_order: Literal["day-first", "month-first"] | None = None
    decimal: Literal["point", "comma"] | None = None
    sheet: Text | None = None
    issued: dt.datetime | None = Field(None, description="When the forecast was made.")
    wind_height: Annotated[float, Field(gt=0, le=300)] | None = Field(None, description="Metres.")
    modelled: bool | None = Field(None, description="Modelled values give way to measured ones.")

    @property
    def decimal_mark(self) -> str | None:
        return {"point": ".", "comma": ",", None: None}[self.decimal]

    def for_reader(self, timezone: str, **of_park: Any) -> "SeriesOptions":
        from dustline.readers.series import SeriesOptions

        return SeriesOptions(
            timezone=self.timezone or timezone,
            mapping=self.mapping,
            plot=self.plot,
            assign=self.assign,
            date_order=self.date_order,
            decimal=self.decimal_mark,
            forecast=self.issued is not None,
            sheet=self.sheet,
            **of_park,
        )


class PlotChoices(Section):
    name_field: Text | None = None
    drop: list[Text] = Field([], description="Names of shapes, or their numbers as '#3'.")
    names: dict[int, Text] = Field({}, description="New names, by the shape's number.")
    blocks: dict[int, Annotated[int, Field(ge=1, le=200)]] = Field(
        {}, description="How many blocks to split a shape into, by its number."
    )
    allow_overlap: bool = Field(False, description="Import outlines that lie on other plots.")
