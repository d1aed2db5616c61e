"""What a spec may say. IDs and units are checked later, against the network."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, PlainValidator, field_validator, model_validator

from pipeopt.brief.objectives import MEASURES
from pipeopt.brief.spec.values import (
    ById,
    Ceiling,
    Curve,
    Duration,
    Efficiency,
    Floor,
    Id,
    Levels,
    Many,
    Number,
    Quantity,
    Tags,
    Time,
    as_list,
    identifier,
)
from pipeopt.errors import suggestion

Action = Literal["size", "optional", "rehabilitate"]
Price = Annotated[Number, Field(ge=0)]
Roughness = Annotated[Number, Field(gt=0)]

_MOST_OPTIONS = 250  # a choice is one byte


class Table(BaseModel):
    """A table of the spec. Unknown keys are refused."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    def given(self) -> dict[str, Any]:
        """The keys that were written, as plain data from which the table can be read again."""
        return self.model_dump(by_alias=True, exclude_unset=True, exclude_none=True)

    def changed(self, **values: Any) -> Self:
        """A copy in which these keys count as written."""
        return self.model_copy(update=values)


class Formula(Table):
    """A price per unit length of a + b * D^alpha."""

    a: Number = 0.0
    b: Number
    alpha: Annotated[Number, Field(gt=0, le=10)]
    diameter_unit: str | None = None


class CatalogSpec(Table):
    """The sizes on offer and their prices."""

    diameters: Many[Quantity] | None = None
    unit_costs: Many[Price] | None = None
    formula: Formula | None = None
    file: str | None = None
    roughness: Many[Roughness] | None = None
    names: Many[Id] | None = None
    nominal: Many[Quantity] | None = None
    pressure_ratings: Many[Quantity] | None = None

    @model_validator(mode="after")
    def _has_one_way_to_price(self) -> Self:
        ways = [key for key in ("unit_costs", "formula", "file") if getattr(self, key) is not None]
        if len(ways) != 1:
            found = f", not {' and '.join(ways)}" if ways else ""
            raise ValueError(f"give the prices by one of unit_costs, formula or file{found}")
        if self.file is not None and self.diameters is not None:
            raise ValueError("the file gives the diameters: remove either diameters or file")
        if self.file is None and not self.diameters:
            raise ValueError("list the sizes on offer, as in diameters = [100, 150, 200]")
        return self


class PipeBlock(Table):
    """A group of pipes, and what may be done to them."""

    ids: Many[Id] | None = None
    tag: Tags | None = None
    catalog: Id | None = None
    action: Action = "size"
    works: Many[Literal["replace", "duplicate", "clean", "keep", "leave"]] | None = None
    min_diameter: Quantity | None = None
    max_diameter: Quantity | None = None
    same_size: bool = False
    clean_roughness: Roughness | None = None
    clean_unit_cost: Price | None = None
    twins: Many[Id] | None = None

    @model_validator(mode="before")
    @classmethod
    def _works_rehabilitate(cls, value: Any) -> Any:
        has_works = isinstance(value, Mapping) and value.get("works") is not None
        return {"action": "rehabilitate", **value} if has_works else value

    @property
    def offered(self) -> set[str]:
        """What may be done to existing pipes, beside leaving them."""
        if self.works is not None:
            return {work for work in self.works if work not in ("keep", "leave")}
        usual = {"duplicate"} if self.clean_unit_cost is None else {"duplicate", "clean"}
        return usual if self.action == "rehabilitate" else set()

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.ids is not None and self.tag is not None:
            raise ValueError("choose the pipes by ids or by tag, not both")
        if not self.ids and not self.tag:
            raise ValueError('choose the pipes, by ids = ["1", "2"], ids = "all" or tag = "new"')
        for key in ("clean_roughness", "clean_unit_cost", "twins", "works"):
            if getattr(self, key) is not None and self.action != "rehabilitate":
                raise ValueError(f'{key} needs action = "rehabilitate"')
        given = (self.clean_roughness is not None) + (self.clean_unit_cost is not None)
        if given == 1 or ("clean" in self.offered and not given):
            raise ValueError("cleaning needs both clean_roughness and clean_unit_cost")
        if self.works is not None and not self.offered:
            raise ValueError('works needs one or more of "replace", "duplicate" and "clean"')
        if self.twins is not None and "duplicate" not in self.offered:
            raise ValueError('twins needs "duplicate" among the works')
        return self


class PumpOption(Table):
    """A pump that can be bought."""

    name: Id
    curve: Curve
    efficiency: Efficiency = None
    cost: Price


class EquipmentBlock(Table):
    """Each pump or tank that it names is decided on its own."""

    ids: Annotated[Many[Id], Field(min_length=1)]
    keep: bool | None = None  # left out, only where nothing new is offered
    optional: bool = False


class PumpBlock(EquipmentBlock):
    options: Annotated[Many[PumpOption], Field(max_length=_MOST_OPTIONS)] = []
    schedule: bool = False
    max_starts: Annotated[int, Field(ge=1, strict=True)] | None = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if not (self.options or self.optional or self.schedule):
            raise ValueError("nothing is to be decided: give options, optional or schedule")
        if self.keep is False and not self.options:
            raise ValueError("keep = false needs options to choose from")
        if self.max_starts is not None and not self.schedule:
            raise ValueError("max_starts needs schedule = true")
        taken = {"keep", "none", ""}
        for option in self.options:
            if option.name.casefold() in taken:
                raise ValueError(
                    f'an option cannot be named "{option.name}": each needs a name of its own, '
                    'other than "keep" and "none"'
                )
            taken.add(option.name.casefold())
        return self


class TankBlock(EquipmentBlock):
    volumes: Annotated[Many[Quantity], Field(max_length=_MOST_OPTIONS)] = []
    costs: Many[Price] = []

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if len(self.volumes) != len(self.costs):
            raise ValueError(
                f"give one cost for each volume, in order: {len(self.volumes)}, not "
                f"{len(self.costs)}"
            )
        if not (self.volumes or (self.optional and self.keep is not False)):
            raise ValueError("nothing is to be decided: give volumes and costs, or optional")
        return self


class EnergySpec(Table):
    """What pumping costs, and for how many years it counts."""

    price: Annotated[Many[Number], Field(min_length=1)] | None = None  # in equal parts of a day
    demand_charge: Price | None = None
    years: Annotated[Number, Field(gt=0, le=1000)] | None = None
    discount_rate: Number = 0.0
    scenario: Id | None = None

    @field_validator("discount_rate")
    @classmethod
    def _is_a_share(cls, rate: float) -> float:
        if not 0 <= rate < 1:
            raise ValueError("expected a share from 0 to 1: write 4% as 0.04")
        return rate

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.discount_rate and self.years is None:
            raise ValueError("discount_rate needs years, the life over which energy is paid for")
        if self.price and (len(self.price) == 1 and self.price[0] < 0):
            raise ValueError("the price cannot be negative all day")
        return self


class CaseLimits(Table):
    """The limits that a scenario may replace."""

    min_pressure: Quantity | None = None
    min_pressure_at: ById[Quantity] = {}
    max_pressure: Ceiling | None = None
    max_pressure_at: ById[Ceiling] = {}
    max_velocity: Ceiling | None = None
    max_velocity_at: ById[Ceiling] = {}
    min_velocity: Floor | None = None
    min_velocity_at: ById[Floor] = {}
    max_headloss_gradient: Ceiling | None = None
    max_headloss_gradient_at: ById[Ceiling] = {}
    pressure_floor: Floor | None = None
    pressure_floor_at: ById[Floor] = {}
    pressure_ceiling: Ceiling | None = None
    pressure_ceiling_at: ById[Ceiling] = {}
    min_tank_level: Levels = None
    max_tank_level: Levels = None
    tank_refill: bool | None = None
    nodes: Literal["all", "demand"] = "all"
    exempt: Many[Id] = []


class DesignLimits(CaseLimits):
    """The [limits] table: those of every scenario, and those on the design as a whole."""

    min_outage_supply: Annotated[Number, Field(ge=0, le=1)] | None = None
    max_taper_breaks: Annotated[Number, Field(ge=0)] | None = None


def _junctions(value: Any) -> Any:
    if not isinstance(value, Mapping):
        return None if value is None else [identifier(name) for name in as_list(value)]
    if set(value) != {"tag"}:
        raise ValueError('expected IDs, "all" or { tag = "hydrant" }')
    return {"tag": [identifier(tag) for tag in as_list(value["tag"])]}


class FireFlow(Table):
    """Flows added at junctions: all those in `at` together, or `flow` at each node in turn."""

    at: ById[Quantity] = {}
    flow: Quantity | None = None
    at_each: Annotated[Any, PlainValidator(_junctions)] = None  # IDs, "all", or tagged

    @model_validator(mode="before")
    @classmethod
    def _gather_junctions(cls, value: Any) -> Any:
        if not isinstance(value, Mapping):
            raise ValueError('expected { "7" = 63 } or { flow = 63, at_each = ["7", "12"] }')
        by_keys = {"flow", "at_each"} & set(value) or isinstance(value.get("at"), Mapping)
        return value if by_keys else {"at": value}

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        in_turn = self.flow is not None or self.at_each is not None
        if in_turn and (self.flow is None or not self.at_each):
            raise ValueError('give both keys, as in { flow = 63, at_each = ["7", "12"] }')
        return self


class Scenario(Table):
    """One loading of the network."""

    name: Id | None = None
    at: Time = "peak"
    extended: bool = False
    duration: Duration | None = None
    demand_multiplier: Annotated[Number, Field(ge=0)] = 1.0
    demands: ById[Quantity] = {}
    fire_flow: FireFlow | None = None
    closed: Many[Id] = []
    limits: CaseLimits = Field(default_factory=CaseLimits)

    @model_validator(mode="before")
    @classmethod
    def _duration_extends(cls, value: Any) -> Any:
        has_duration = isinstance(value, Mapping) and value.get("duration") is not None
        return {"extended": True, **value} if has_duration else value

    @model_validator(mode="after")
    def _has_one_time(self) -> Self:
        if self.duration and not self.extended:
            raise ValueError("a steady scenario has no duration: remove it, or extended = false")
        if self.extended and self.at != "peak":
            raise ValueError("an extended scenario covers every time: remove either at or extended")
        return self


class Spec(Table):
    """A design brief: objectives, prices, what to decide, limits and scenarios."""

    objectives: list[str] = ["cost", "surplus_head_variance"]
    currency: str = ""
    catalogs: dict[str, CatalogSpec] = Field(default={}, alias="catalog")
    pipes: Many[PipeBlock] = []
    pumps: Many[PumpBlock] = []
    tanks: Many[TankBlock] = []
    energy: EnergySpec | None = None
    limits: DesignLimits = Field(default_factory=DesignLimits)
    scenarios: Many[Scenario] = Field(default=[], alias="scenario")
    algorithms: dict[str, dict[str, Any]] = Field(default={}, alias="algorithm")

    @property
    def decides_pipes(self) -> bool:
        """With no block at all, every pipe is sized."""
        return bool(self.pipes or not (self.pumps or self.tanks))

    @field_validator("objectives", mode="before")
    @classmethod
    def _known_measures(cls, value: Any) -> list[str]:
        parts = (part.strip() for item in as_list(value) for part in str(item).split(","))
        names = [part for part in parts if part]
        choices = f"The measures are {', '.join(MEASURES)}"
        for name in names:
            if name not in MEASURES:
                raise ValueError(f'unknown measure "{name}".{suggestion(name, MEASURES)} {choices}')
            if names.count(name) > 1:
                raise ValueError(f'"{name}" is named twice')
        if not names:
            raise ValueError(f"name one or more objectives. {choices}")
        return names

    @field_validator("catalogs", mode="before")
    @classmethod
    def _name_a_lone_catalog(cls, value: Any) -> Any:
        """A plain [catalog] table stands for [catalog.default]."""
        if isinstance(value, str):
            raise ValueError(f'write file = "{value}" under [catalog.default]')
        plain = isinstance(value, Mapping) and not all(
            isinstance(v, Mapping) for v in value.values()
        )
        return {"default": value} if plain else value
