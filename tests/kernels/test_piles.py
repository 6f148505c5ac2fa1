"""Lists and outboxes that grow under a bound kernel."""

import numpy as np

import pine
from pine.kernels import Outbox, Pile, append, bind, count_ones, post, reserve


@pine.kernel(allocates=False)
def count_up(pile, end):
    while pile.length[0] < end:
        reserve(pile, 1)
        place = append(pile)
        pile.items[place] = count_ones(place)


@pine.kernel(allocates=False)
def post_positions(outbox, order, owners, remote, inner):
    reserve(outbox, len(owners))
    for mirror in range(len(owners)):
        message = post(outbox, owners[mirror])
        message.vertex, message.position = remote[mirror], order[inner + mirror]


def test_a_pile_grows_and_every_kernel_that_holds_it_sees_that():
    pile = Pile(np.int64)
    first, second = bind(count_up, pile), bind(count_up, pile)
    second(3)
    first(5000)
    second(5001)
    assert pile.filled.tolist() == [number.bit_count() for number in range(5001)]


def test_an_outbox_sends_what_was_posted(inline):
    class Posts(pine.Subtask):
        hello = pine.Messages(position=np.int64)

        def peval(self):
            fragment, outbox, self.heard = self.fragment, Outbox(self.hello), []
            bind(post_positions, outbox)(fragment.order, fragment.owners, fragment.remote, fragment.inner)
            assert outbox.send(self.hello) == fragment.size - fragment.inner and not len(outbox)

        def inceval(self, inbox):
            assert (self.fragment.order[inbox.hello["vertex"]] == inbox.hello["position"]).all()
            self.heard += inbox.hello["position"].tolist()

        def assemble(self):
            return self.heard

        def combine(self, shares):
            return sorted(position for share in shares for position in share)

    assert inline().run(Posts).result == sorted([*range(12)] * 2)
