"""Which of the user's words reach the merge, and which are refused."""

import re
import shlex

import pytest
from click.testing import CliRunner
from support import write_config

from hybridsim.cli import main
from hybridsim.errors import InputError
from hybridsim.running.schedulers import SCHEDULERS


@pytest.mark.parametrize(
    ("scheduler", "given", "kept"),
    [
        ("pbs", "-W depend=afterok:7,group_list=phys", "-W group_list=phys"),
        ("pbs", "-Wgroup_list=phys,depend=afterok:7 -q a", "-W group_list=phys -q a"),
        ("pbs", "-W umask=22,max_run_subjobs=2,group_list=a,b", "-W umask=22 -W group_list=a,b"),
        ("pbs", "-W depend=afterok:7,afterany:8[].head,umask=22", "-W umask=22"),
        ("pbs", "-W depend=afterok:7,afterany:8,max_run_subjobs=2 -V", "-V"),
        ("pbs", "-Wdepend=afterok:7 -W umask=22 -W max_run_subjobs=2", "-W umask=22"),
        ("pbs", "-W ' depend = afterok:7, umask=22, max_run_subjobs = 2'", "-W ' umask=22'"),
        ("pbs", """-W 'depend="afterok:7,afterany:8",umask=22'""", "-W umask=22"),
        ("pbs", """-W 'a="b,depend=c",depend=afterok:7'""", """-W 'a="b,depend=c"'"""),
        ("pbs", '''-W "depend=afterok:7,a='b,depend=c'"''', '''-W "a='b,depend=c'"'''),
        ("pbs", '''-W "a=it's,depend=afterok:7,b=it's"''', '''-W "a=it's" -W "b=it's"'''),
        ("pbs", "-hVW depend=afterok:7,umask=22", "-hV -W umask=22"),
        ("pbs", "-m abej -Vmja -N j", "-m abe -V -ma -N j"),
        ("pbs", "-v a=1,depend=2 -l a=1,b=2", "-v a=1,depend=2 -l a=1,b=2"),
        ("slurm", "-Hd afterok:7,afterany:8 -Qsdafterok:9 -Ada", "-H -Qs -Ada"),
        ("slurm", "--dependency afterok:7 --comment 'a\n-d b' ''", "--comment 'a\n-d b' ''"),
        ("sge", "-hold_jid 7,8 -l a=1,tc=2 -hold_jid_ad 9 -tc 2", "-l a=1,tc=2"),
        ("lsf", "-w 'done(7) &&\ndone(8)' -ti -wa URG -wt 2", "-wa URG -wt 2"),
    ],
)
def test_the_merge_loses_only_what_is_for_the_array(scheduler, given, kept):
    SCHEDULERS[scheduler].check(words := shlex.split(given))
    assert SCHEDULERS[scheduler].merge_options(words, []) == shlex.split(kept)


def test_a_lone_shard_on_pbs_keeps_its_wait_and_loses_what_needs_an_array(tmp_path):
    config = write_config(tmp_path / "sweep.yaml", {"replicas": 64, "sweep": {"N": [20, 30]}})
    given = "-m abej -W depend=afterok:7,max_run_subjobs=2"
    words = ["submit", str(config), "-o", str(tmp_path / "out.h5"), "--scheduler=pbs", "--dry-run"]
    words.append(f"--option={given}")
    lone, several = (CliRunner().invoke(main, [*words, f"--shards={n}"]).output for n in (1, 2))
    assert re.search(r"qsub -m abe -W depend=afterok:7 \w+\.sh", lone)
    assert f"qsub {given} " in several


@pytest.mark.parametrize(
    ("scheduler", "given"),
    [
        ("slurm", "-Ha0-3"),
        ("slurm", "-Qa 0-3"),
        ("pbs", "-VJ 0-3"),
        ("pbs", "-W umask=22,array_indices_submitted=0-3"),
    ],
)
def test_an_array_within_a_bundle_is_refused(scheduler, given):
    with pytest.raises(InputError, match="makes the array itself"):
        SCHEDULERS[scheduler].check(shlex.split(given))
