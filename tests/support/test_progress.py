from wavepos.support.progress import Stages, progress_bar


def test_the_bar_pulses_until_there_is_work_to_count():
    bar = progress_bar(False)
    stages, [task] = Stages(bar), bar.tasks
    stages.begin("Sampling", 10)
    assert task.total is None
    stages.advance(4)
    assert (task.description, task.percentage) == ("Sampling", 40)
    stages.begin("Sampling further", 20)
    stages.advance(2)
    assert task.percentage == 10
