"""The tables of statistics.

The command line reads this module for --help, so each table imports what it needs on first use.
"""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from hybridsim.analysis.rows import Row
from hybridsim.errors import InputError
from hybridsim.results.catalogue import Option, table

if TYPE_CHECKING:
    from hybridsim.results.contents import Contents

_STATES = ("I-Off", "S-On", "S-P")
_POINT = Option("--point", "point", int, "Only this point, counted from 0.")
_FIRST_EXITS = Option("--first-exits", "first_exits", bool, "Only each replica's first exit.")


class Statistics:
    """The methods of `Results` that give lists of flat rows, in which None is unknown."""

    @property
    def _contents(self) -> "Contents":
        raise NotImplementedError

    @table(
        "LABELS?!equal BALANCE?equal state other_state?equal lifetime?!equal ci_low ci_high "
        "lifetime?equal method?!equal kind?!equal replicas?!equal point?!equal seed?!equal note "
        "share_in_state?!equal lifetime_10?!equal lifetime_90?!equal",
        Option(
            "--equal", "equal", str, "Where along this axis two states live equally long.", "AXIS"
        ),
        if_empty="No two states were run at the same values of the other axes.",
        cube=True,
    )
    def lifetimes(self, *, equal: str | None = None) -> Iterable[Row]:
        """How long each point's starting state lives, with 95 % intervals.

        The lifetime is the age by which half of the replicas that began in the state have left it,
        divided by ln 2, whatever the method. For a constant rate, that is 1 over the rate.

        Args:
            equal: An axis, such as `"K_x"`. Find where along it two states live equally long.

        Returns:
            A row for each point. Its `kind` is "mean" if the draws are alike, and "typical" if
            each may have a lifetime of its own. Otherwise the lifetime is None, the kind is
            "bound" (see `ci_low`), "no state", "not run" or "unknown", and `note` says why.
            `share_in_state` is the share of the replicas that began in the state. 10 % and 90 %
            of the draws stay below `lifetime_10` and `lifetime_90`, where the data can tell.

            With `equal`, a row for each pair of states and each value of the other axes. The axis
            has the value sought, between `ci_low` and `ci_high`, and `lifetime` is that of both.

        Raises:
            InputError: If `equal` is no axis of numbers, or if all points start in one state.

        Example:
            `results.lifetimes()[0]["lifetime"]`
        """
        from hybridsim.results.lifetime_tables import balance_table, lifetime_table

        contents = self._contents
        return lifetime_table(contents) if equal is None else balance_table(contents, equal)

    @table(
        "LABELS from to age_start?by=age age_end?by=age min_dwell?by=min_dwell count exposure rate "
        "ci_low ci_high replicas replicas_needed?precision point share?total total_rate?total "
        "total_low?total total_high?total without_state?total exits_counted seed note",
        Option("--between", "between", _STATES, "Only these two states' rates.", "STATE STATE", 2),
        Option("--precision", "precision", float, "Add the replicas needed for ±P.", "P"),
        _FIRST_EXITS,
        Option("--total", "total", bool, "Add the rate of all exits from each state, and shares."),
        Option("--by", "by", ("age", "min_dwell"), "Against the run's age, or longer min_dwell."),
        Option("--at", "at", float, "An edge or value for --by. Repeat it.", "X", repeats=True),
        _POINT,
        if_empty="No point has measured these rates. `hybridsim lifetimes` says what each has.",
        cube=True,
    )
    def rates(
        self,
        precision: float | None = None,
        *,
        between: Sequence[str] | None = None,
        first_exits: bool = False,
        by: str | None = None,
        at: Sequence[float] | None = None,
        point: int | None = None,
        total: bool = False,
    ) -> Iterable[Row]:
        """Transition rates, with 95 % intervals.

        Args:
            precision: Add `replicas_needed` for an interval of this share, such as 0.05.
            between: Two states, such as `("S-On", "S-P")`: keep only the rates between them.
            first_exits: Count only each replica's first visit, and the transition that ends it.
            by: `"age"` gives a rate for each span of the run, the burn-in included.
                `"min_dwell"` gives the rates that a longer shortest visit would leave.
            at: The edges of those spans, or the values of min_dwell. Both have defaults.
            point: Keep only this point, counted from 0.
            total: Add the `total_rate` of all exits from the row's source with its interval, the
                row's `share` of them, and the settled draws that are `without_state`.

        Returns:
            A row for each point and ordered pair of states, and for each span or min_dwell.
            `exits_counted` is "first" or "all". A rate that would be wrong is None, and then
            `note` says why, and `ci_high` may still be a bound.

        Raises:
            InputError: If an argument is out of range.

        Example:
            `results.rates(between=("S-On", "S-P"), first_exits=True, by="age")`
        """
        from hybridsim.results.rate_tables import rate_table

        if between is not None and len(set(between) & set(_STATES)) != 2:
            shown = " and ".join(map(str, between))
            raise InputError(f"between names {shown}. Give two different of {', '.join(_STATES)}.")
        rows = rate_table(self._contents, precision, first_exits, by, at, point, total)
        return (row for row in rows if not between or {row["from"], row["to"]} == set(between))

    @table("point LABELS from to kind note", if_empty="No rate gives cause for doubt.")
    def warnings(self) -> Iterable[Row]:
        """Which numbers are withheld or need care, and why.

        Returns:
            A row for each point and `kind` of reason, with a `note` on what to do.

        Example:
            `[row["note"] for row in results.warnings() if row["point"] == 0]`
        """
        from hybridsim.results.rate_tables import warning_table

        return warning_table(self._contents)

    @table(
        "point LABELS state occupancy ci_low ci_high exits mean_dwell dwell_low dwell_high "
        "replicas seed note",
        cube=True,
    )
    def occupancy(self) -> Iterable[Row]:
        """Each state's share of the time, and its mean dwell time.

        Returns:
            A row for each point and state. If the runs did not measure these, as under
            `method: auto`, they are None and `note` says why.

        Example:
            `{row["state"]: row["occupancy"] for row in results.occupancy()[:3]}`
        """
        from hybridsim.results.state_tables import occupancy_table

        return occupancy_table(self._contents)

    @table(
        "point LABELS state outcome t at_risk share ci_low ci_high seed",
        _POINT,
        Option("--first-passage", "first_passage", bool, "Of first visits, from the run's start."),
        Option("--time", "times", float, "At this time. Can be repeated.", repeats=True),
        if_empty="No visit began after the burn-in of a `method: direct` run. Try --first-passage.",
    )
    def survival(
        self,
        point: int | None = None,
        *,
        first_passage: bool = False,
        times: Sequence[float] | None = None,
    ) -> Iterable[Row]:
        """How long visits last, and where they lead.

        Args:
            point: Only this point, counted from 0.
            first_passage: Take each replica's first visit alone, from the start of the run.
            times: The lengths to tabulate, in place of about 50 that span the data.

        Returns:
            A row for each point, state, outcome and time, with the `share` of the visits that
            have stayed, or have left for that other state.

        Raises:
            InputError: If there is no such point, or a time is not a number from 0 up.

        Example:
            `results.survival(point=0, times=[20, 100])`
        """
        from hybridsim.analysis.states import survival_rows
        from hybridsim.analysis.visits import WATCH
        from hybridsim.arguments import numbers

        contents, at = self._contents, None if times is None else numbers("time", times, 0)
        settings = contents.columns(WATCH)
        for i in contents.numbers(point):
            watch = dict(zip(WATCH, settings[:, i], strict=True))
            # Runs for a lifetime end too soon to show the later visits of any but the fast draws.
            if contents.for_lifetime[i] and not first_passage:
                continue
            visits = (contents.mended(own, i) for own in contents.whole_replicas(i, ["replica"]))
            yield from survival_rows(contents.numbered[i], visits, watch, first_passage, at)

    @table(
        "point LABELS from to exposed rate_10 rate_50 rate_90 error_ratio never_flickered ci_low "
        "ci_high replicas rate_50_low rate_50_high exits_counted seed"
    )
    def disorder(self) -> Iterable[Row]:
        """The spread of the replicas' own rates.

        Returns:
            A row for each point and direction of flickering, with percentiles of those rates and
            the share of the replicas that never flicker. A rare point has one row, for all
            its exits together.

        Example:
            `results.disorder()[0]["rate_50"]`
        """
        from hybridsim.results.rate_tables import disorder_table

        return disorder_table(self._contents)

    @table(
        "SERIES from to N_min N_max sizes model c c_low c_high amplitude amplitude_low "
        "amplitude_high deviance dof p_value note exits_counted",
        Option("--min-N", "min_N", int, "Fit only the sizes from N up.", "N"),
        _FIRST_EXITS,
        if_empty="A fit needs transitions at two or more values of N.",
    )
    def scaling(self, min_N: float = 1, *, first_exits: bool = False) -> Iterable[Row]:
        """Exponential and power-law fits of the rates against N.

        Args:
            min_N: Fit only the sizes from this one up.
            first_exits: Fit the rates of first exits. If a point of a series has no others, the
                fit is to 1 over the lifetimes in any case.

        Returns:
            A row for each series of sizes, pair of states and model.

        Raises:
            InputError: If `min_N` is not a number.

        Example:
            `results.scaling(min_N=200)[0]["c"]`
        """
        from hybridsim.analysis.scaling import scaling_rows
        from hybridsim.arguments import number

        contents = self._contents
        own = contents.sound_rates(first_exits=first_exits)
        exits = "first" if first_exits else "all"
        only_first = contents.for_lifetime
        first = (contents.inverse_lifetimes, only_first) if any(only_first) else None
        return scaling_rows(contents.labels, own, number("min_N", min_N), exits, first)

    @table(
        "point LABELS state replicas mean_r_theta between_replicas std_r_theta ci_low ci_high "
        "exponent exponent_low exponent_high seed",
        if_empty="No point has five replicas that stay in one state throughout.",
    )
    def fluctuations(self) -> Iterable[Row]:
        """How much r_theta fluctuates, and how that falls with N.

        Returns:
            A row for each point and state in which five replicas or more stay throughout.

        Example:
            `results.fluctuations()[0]["exponent"]`
        """
        from hybridsim.analysis.scaling import FLUCTUATION_COLUMNS, fluctuation_rows

        contents = self._contents
        by_point = contents.by_point("replicas", FLUCTUATION_COLUMNS)
        return fluctuation_rows(contents.labels, by_point, contents.copies)

    @table("LABELS state count share ci_low ci_high replicas point seed note", cube=True)
    def basins(self) -> Iterable[Row]:
        """The share of the replicas that end in each state.

        Returns:
            A row for each point and state, the decoupled I-On and S-Off included. If the runs did
            not measure the shares, they are None and `note` says why.

        Example:
            `{row["state"]: row["share"] for row in results.basins()[:5]}`
        """
        from hybridsim.results.state_tables import basin_table

        return basin_table(self._contents)

    @table(
        "point LABELS replica t from to K K_x K_theta eta seed",
        if_empty="There was no transition after the burn-in.",
    )
    def _transitions(self) -> Iterable[Row]:
        """Every transition, with the parameters at its time."""
        from hybridsim.analysis.visits import list_transitions, transition_rows

        contents = self._contents
        found = list_transitions(contents.visits(), contents.points())
        return transition_rows(contents.numbered, found)
